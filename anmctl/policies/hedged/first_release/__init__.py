"""`hedged` as the first release had it. It serves only to finish the results folders which that release began."""

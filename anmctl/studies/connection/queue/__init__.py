"""`connect`: a queue of sites under the rules of access."""

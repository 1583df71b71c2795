"""Appendix A: operating and sizing PV, a battery and hydrogen storage at the least levelised energy cost (LEC)."""

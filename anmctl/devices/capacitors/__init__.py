"""Shunt capacitors, fixed or switched by their own controls."""

"""Batteries, which trade energy at a price as well as relieve the grid."""

"""Batteries, which trade energy at a daily price as well as relieve the grid."""

"""Enhancements' plans, batteries through the day, and offers."""

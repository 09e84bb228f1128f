"""Describe the response by generator and by region: tables, time courses, rhythms and connectivity."""

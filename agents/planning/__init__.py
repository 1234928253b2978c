"""Planners, who set fines and coverage season by season against a hidden attacker."""

"""From the ground to a game and an attacker: sightings become cells, and records of attacks become a fit."""

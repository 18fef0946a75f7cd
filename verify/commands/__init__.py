"""The commands. Each is a thin layer over a function of `truedigits.verify`, which it imports only when it runs."""

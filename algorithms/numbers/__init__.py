"""Parameters and what derives from them, kept exact until an arithmetic rounds them."""

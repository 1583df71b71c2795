"""What reports share: the page, the style, tables, and the drawing of a grid."""

"""A campaign's tables, figures and page, from its results folder alone."""

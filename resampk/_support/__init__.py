"""Small tools that know nothing of genes."""

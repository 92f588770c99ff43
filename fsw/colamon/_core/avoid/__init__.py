"""The burn search: a cheap model of every neighbour proposes burns, and full assessments judge them."""

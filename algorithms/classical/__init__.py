"""Further recursions for compound distributions, from Panjer and Wang's sections 10 and 11 and from Sundt."""

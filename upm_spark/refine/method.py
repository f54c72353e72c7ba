Knowledge=refine=None

Model=None

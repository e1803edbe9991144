"""Moving a mesh onto its constraints: the projection, and the terms that hold it in place and keep it fair."""

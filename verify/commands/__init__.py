"""A module or a package for each command, with the public function behind it and the result that it returns."""

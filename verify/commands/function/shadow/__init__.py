"""A copy of the user's code in which every float carries its true value.

Two rules make it sound. A plain float is never believed: literals, arguments and known functions yield `Traced`
numbers, so a plain float can only come from something that was not followed, and it ends the run where it is met.
And a traced number enters other code only if that code is copied too, or if `rules` says what it means.
"""

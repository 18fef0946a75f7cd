"""A copy of the user's code in which every float carries its true value.

One rule makes it sound: a plain float is never believed. Literals, arguments and known functions yield `Traced`
numbers, so a plain float can only come from something that was not followed, and it ends the run where it is met.
"""

"""What each command returns, declared once: for mypy, for checking stored files, and for the manual's tables of keys.

They are typed dicts, so a result is the same plain data inside antlab, in its JSON and in a user's program. A key's
meaning is the comment after it, or the comments directly above it, and `make docs` copies that into the manual.
Keys with the same comment share a row there, and "Likewise" stands for the comment of the key before.
"""

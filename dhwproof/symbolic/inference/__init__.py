"""The rules of inference. A derived bound rests on these files and on `decide`. Private.

docs/manual/rules-of-inference.md states every rule and all that is assumed.
"""

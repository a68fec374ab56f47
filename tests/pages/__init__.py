"""The built book in a real browser: ``python run.py book``, then ``python run.py test-pages``."""

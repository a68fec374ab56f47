"""What ``estimate`` adds for a curve in log x, and for a qPCR."""

import os

REGION = os.environ["REGION"]


def queue():
    return os.environ["QUEUE"]

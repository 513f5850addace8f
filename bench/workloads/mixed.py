"""Keeps many parts of CPython busy for as many rounds as the argument says, and prints the seconds."""
import argparse
import ast
import inspect
import json
import re
import sys
import time


def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


source = inspect.getsource(argparse)
start = time.perf_counter()
for _ in range(int(sys.argv[1])):
    tree = ast.parse(source)
    dump = ast.dump(tree)
    compile(tree, "argparse", "exec")
    json.loads(json.dumps([{"word": word, "length": len(word)} for word in re.findall(r"\w+", dump)]))
    sorted(dump.split(","), key=lambda part: part[::-1])
    fibonacci(22)
print(time.perf_counter() - start)

#!/usr/bin/env python3
"""Fails if a dependency can't be used under GPL-3.0-only. Reads `cargo metadata` from standard input."""

import json
import re
import sys

ALLOWED: frozenset[str] = frozenset(
    "0BSD Apache-2.0 BSD-2-Clause BSD-3-Clause BSL-1.0 CC0-1.0 CDLA-Permissive-2.0 GPL-3.0 GPL-3.0-only "
    "GPL-3.0-or-later ISC MIT MIT-0 MPL-2.0 Unicode-3.0 Unlicense Zlib".split()
)


def is_allowed(expression: str) -> bool:
    """Evaluates an SPDX expression, innermost parentheses first. An exception only adds permissions."""
    expression = re.sub(r" WITH [\w.-]+", "", expression.replace("/", " OR "))
    while group := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(group[0], "MIT" if is_allowed(group[1]) else "refused")
    return any(all(part.strip() in ALLOWED for part in choice.split(" AND ")) for choice in expression.split(" OR "))


def main() -> int:
    packages: list[dict[str, str | None]] = json.load(sys.stdin)["packages"]
    refused = [package for package in packages if not is_allowed(package["license"] or "none stated")]
    for package in refused:
        print(f"{package['name']} {package['version']}: {package['license']}")
    print(f"{len(packages) - len(refused)} of {len(packages)} crates have a licence that allows ours")
    return 1 if refused else 0


if __name__ == "__main__":
    sys.exit(main())

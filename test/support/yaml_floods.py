"""YAML that is short as text, and vast once its aliases are written out."""


def doubling(levels=40):
    """Each group merges the one before it twice. PyYAML 6.0 takes twice as long with each."""
    lines = [f"g{n}: &g{n} {{<<: [*g{n - 1}, *g{n - 1}]}}" for n in range(1, levels)]
    return "\n".join(["g0: &g0 {a: 1}", *lines, ""])


def widening(levels=8):
    """Each list holds the one before it ten times."""
    lines = [f"g{n}: &g{n} [{f'*g{n - 1}, ' * 10}]" for n in range(1, levels)]
    return "\n".join(["g0: &g0 [1]", *lines, ""])

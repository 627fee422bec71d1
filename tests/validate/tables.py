"""Result tables as another code would print them."""


def write_table(path, problem, psi, number="{:.17g}", beams=None, intensities=False):
    lines = [",".join(["z", *"hkl"[: problem.dimension], "I" if intensities else "re,im"])]
    for depth, row in zip(problem.thickness, psi, strict=True):
        for beam in beams or problem.beams:
            value = row[problem.index(beam)]
            values = [abs(value) ** 2] if intensities else [value.real, value.imag]
            lines.append(
                ",".join([str(float(depth)), *map(str, beam), *map(number.format, values)])
            )
    path.write_text("\n".join(lines) + "\n")
    return path


def codes(found):
    return {cause.code for cause in found.causes}

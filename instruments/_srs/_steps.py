"""Stanford Research's preamplifiers number their settings along 1-2-5 steps."""


def steps_1_2_5(exponent: int, count: int) -> tuple[float, ...]:
    return tuple(float(f"{(1, 2, 5)[n % 3]}e{exponent + n // 3}") for n in range(count))

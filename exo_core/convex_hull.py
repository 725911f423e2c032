"""The outline of points on the ground."""


def convex_hull(points: list[list[float]]) -> list[list[float]]:
    """Counter-clockwise from above, by Andrew's monotone chain: Qhull's set-up would take the whole cycle."""
    ordered, hull = sorted(points), []
    for run in (ordered, ordered[::-1]):
        chain: list[list[float]] = []
        for x, y, z in run:
            while len(chain) > 1:
                (ax, ay, _), (bx, by, _) = chain[-2:]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append([x, y, z])
        hull += chain[:-1]
    return hull

"""The road model integrated directly from the study's equations. Shares no code with gistools.

A cell's mean is the kernel integrated over the cell and along the link. For each wind direction
the crosswind integral over the cell is an error function; the rest is dense quadrature.
"""

import math
from itertools import pairwise

import numba
import numpy as np

PPM_PER_KG_DAY = 1000 / 86400 * 523
NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)


@numba.njit(cache=True)
def road_sigmas(x, width):
    edge = max(x - width / 2, 0.0)
    return width / 2 + 0.46 * edge**0.81, 1.5 + 0.31 * edge**0.83


@numba.njit(cache=True)
def vertical(z, height, sigma):
    return math.exp(-((z - height) ** 2) / (2 * sigma**2)) + math.exp(
        -((z + height) ** 2) / (2 * sigma**2)
    )


@numba.njit(cache=True)
def puff(r, z, height, width, alpha, gamma):
    t0 = width / (2 * alpha)
    low = max(0.5 * (r**2 / alpha**2 + (z - height) ** 2 / gamma**2), 1e-9)
    high = max(0.5 * (r**2 / alpha**2 + (z + height) ** 2 / gamma**2), 1e-9)
    terms = (1 - math.exp(-low / t0**2)) / (2 * low) + (1 - math.exp(-high / t0**2)) / (2 * high)
    return terms / ((2 * math.pi) ** 1.5 * alpha**2 * gamma)


@numba.njit(cache=True)
def plume_over_cell(sigmas, west, south, side, ux, uy, z, height, width):
    """The plume for 1 m/s towards (ux, uy), over a cell whose corner is relative to the source."""
    xs = np.empty(5)
    for k in range(4):
        xs[k] = max((west + side * (k % 2)) * ux + (south + side * (k // 2)) * uy, 0.0)
    xs[4] = min(max(width / 2, xs[:4].min()), xs[:4].max())
    xs.sort()
    total = 0.0
    for k in range(4):
        x = xs[k]
        while x < xs[k + 1] - 1e-9:
            step = min(0.15 * abs(x - width / 2) + 0.3, 0.05 * x + 3, xs[k + 1] - x)
            for node in range(4):
                at = x + step * (NODES[node] + 1) / 2
                low, high = -1e18, 1e18
                for start, along, across in ((west, ux, -uy), (south, uy, ux)):
                    if abs(across) > 1e-12:
                        a, b = (start - at * along) / across, (start + side - at * along) / across
                        low, high = max(low, min(a, b)), min(high, max(a, b))
                sy, sz = sigmas(at, width)
                if high > low:
                    part = (math.erf(high / sy / 2**0.5) - math.erf(low / sy / 2**0.5)) / 2
                    value = part * vertical(z, height, sz) / ((2 * math.pi) ** 0.5 * sz)
                    total += value * step * WEIGHTS[node] / 2
            x += step
    return total


@numba.njit(cache=True)
def puff_over_cell(west, south, side, z, height, width, alpha, gamma):
    """By rings: each ring's value times the angle of it that lies in the cell."""
    gap = math.hypot(max(west, -west - side, 0.0), max(south, -south - side, 0.0))
    if gap > side:
        total = 0.0
        for i in range(4):
            for j in range(4):
                r = math.hypot(west + side * (NODES[i] + 1) / 2, south + side * (NODES[j] + 1) / 2)
                total += puff(r, z, height, width, alpha, gamma) * WEIGHTS[i] * WEIGHTS[j]
        return total * side**2 / 4
    top = math.hypot(max(-west, west + side), max(-south, south + side))
    total, r = 0.0, gap
    while r < top:
        step = min(0.02 * r + 0.05, side / 60)
        mid, angle = r + step / 2, 0.0
        for x0, x1 in ((west, west + side), (-west - side, -west)):
            for y0, y1 in ((south, south + side), (-south - side, -south)):
                a0, a1 = min(max(x0 / mid, 0), 1), min(max(x1 / mid, 0), 1)
                b0, b1 = min(max(y0 / mid, 0), 1), min(max(y1 / mid, 0), 1)
                angle += max(
                    min(math.acos(a0), math.asin(b1)) - max(math.acos(a1), math.asin(b0)), 0
                )
        total += puff(mid, z, height, width, alpha, gamma) * angle * mid * step
        r += step
    return total


@numba.njit(parallel=True)
def _cells(sigmas, links, winds, calms, corners, side, z):
    means = np.zeros(len(corners))
    for cell in numba.prange(len(corners)):
        for link in range(len(links)):
            x0, y0, x1, y1, rate, width, height = links[link]
            length, done = max(math.hypot(x1 - x0, y1 - y0), 1e-6), 0.0
            while done < length:
                west = corners[cell, 0] - x0 - (x1 - x0) * done / length
                south = corners[cell, 1] - y0 - (y1 - y0) * done / length
                outside = math.hypot(max(west, -west - side, 0.0), max(south, -south - side, 0.0))
                inside = max(min(-west, west + side, -south, south + side), 0.0)
                step = min(0.1 * (outside + inside) + min(4.0, side / 8), length - done)
                for gauss in (0.2113248654, 0.7886751346):
                    w = west - (x1 - x0) * gauss * step / length
                    s = south - (y1 - y0) * gauss * step / length
                    value = 0.0
                    for ux, uy, weight in winds:
                        value += weight * plume_over_cell(
                            sigmas, w, s, side, ux, uy, z, height, width
                        )
                    for weight, alpha, gamma in calms:
                        value += weight * puff_over_cell(w, s, side, z, height, width, alpha, gamma)
                    means[cell] += value * rate * step / 2 / length / side**2
                done += step
    return means


def weather(rose, sector_deg, parts=9):
    """Rows of (east, north, frequency / speed) for the wind, and of (frequency, α, γ) for calm."""
    winds, calms = [], []
    parts = parts if sector_deg else 1
    for row in rose.itertuples():
        frequency = row.frequency / rose.frequency.sum()
        if row.speed_m_s <= 1:
            calms.append((frequency, 0.3, 0.18 if row.period == "day" else 0.09))
            continue
        for node, weight in zip(*np.polynomial.legendre.leggauss(parts), strict=True):
            angle = math.radians(row.direction_deg + node * sector_deg / 2)
            winds.append(
                (-math.sin(angle), -math.cos(angle), frequency * weight / 2 / row.speed_m_s)
            )
    return np.array(winds).reshape(-1, 3), np.array(calms).reshape(-1, 3)


def link_rows(roads):
    rows = []
    for road in roads.itertuples():
        points = np.array(road.geometry.coords)[:, :2]
        pairs = pairwise(points) if len(points) > 1 else [(*points, *points)]
        for a, b in pairs:
            share = math.dist(a, b) / road.geometry.length if len(points) > 1 else 1
            rate = road.nox_kg_day * PPM_PER_KG_DAY * share
            rows.append((*a, *b, rate, road.width_m, road.release_height_m))
    return np.array(rows, float)


def cell_means(roads, winds, calms, centres, side, z=1.5, sigmas=road_sigmas):
    """NOx in ppm over the cells with these centres."""
    corners = np.asarray(centres, float) - side / 2
    return _cells(sigmas, link_rows(roads), winds, calms, corners, float(side), float(z))


@numba.njit
def _points(sigmas, links, winds, calms, points):
    values = np.zeros(len(points))
    for index in range(len(points)):
        east, north, z = points[index]
        for link in range(len(links)):
            x0, y0, x1, y1, rate, width, height = links[link]
            count = int(math.hypot(x1 - x0, y1 - y0) / 0.05) + 1
            for part in range(count):
                dx = east - x0 - (x1 - x0) * (part + 0.5) / count
                dy = north - y0 - (y1 - y0) * (part + 0.5) / count
                value = 0.0
                for wind in range(len(winds)):
                    ux, uy, weight = winds[wind]
                    x = dx * ux + dy * uy
                    if x > 0:
                        sy, sz = sigmas(x, width)
                        across = math.exp(-((dy * ux - dx * uy) ** 2) / (2 * sy**2))
                        value += weight * across * vertical(z, height, sz) / (2 * math.pi * sy * sz)
                for weight, alpha, gamma in calms:
                    value += weight * puff(math.hypot(dx, dy), z, height, width, alpha, gamma)
                values[index] += value * rate / count
    return values


def point_values(roads, winds, calms, points, sigmas=road_sigmas):
    """NOx in ppm at points (x, y, z), from point sources every 5 cm."""
    return _points(sigmas, link_rows(roads), winds, calms, np.asarray(points, float))


@numba.njit(cache=True)
def class_f_sigmas(x, width):
    sy = 0.0554 * x**0.929 if x < 1000 else 0.0733 * x**0.889
    sz = 0.0621 * x**0.784 if x < 1000 else 0.370 * x**0.526 if x < 10_000 else 2.41 * x**0.323
    return math.hypot(sy, width / 2), math.hypot(sz, min(1.5, width / 2))

"""A satellite that watches for forest fires (Zaman 2010, chapter IX), with the constants that OpenTURNS documents."""

import numpy as np

MU, LIGHT, MAGNETIC_MOMENT = 3.986e14, 2.9979e8, 7.96e15


def orbit(RE, H):
    radius, target = RE + H, 235_000 / RE
    speed = np.sqrt(MU / radius)
    period = 2 * np.pi * radius / speed
    return {
        "speed": speed,
        "period": period,
        "eclipse": period / np.pi * np.arcsin(RE / radius),
        "slew": np.arctan(np.sin(target) / (1 - np.cos(target) + H / RE)),
    }


def attitude(RE, H, Fs, theta, Lsp, q, RD, La, Cd, speed, slew, Imax, Imin):
    cube, area = (RE + H) ** 3, 13.85
    gravity = 1.5 * MU / cube * np.abs(Imax - Imin) * np.sin(2 * np.radians(theta))
    sunlight = Lsp * Fs / LIGHT * area * (1 + q)
    magnetic = 2 * MAGNETIC_MOMENT * RD / cube
    air = 0.5 * La * 5.148e-11 * Cd * area * speed**2
    torque = np.maximum(4 * slew / 760**2 * Imax, np.sqrt(gravity**2 + sunlight**2 + magnetic**2 + air**2))
    return {"torque": torque, "Pacs": 6000 * torque + 3 * 20}  # three wheels, each holding at 20 W


def power(Pother, Fs, period, eclipse, Pacs):
    total, daylight = Pacs + Pother, period - eclipse
    needed = total * (eclipse / 0.6 + daylight / 0.8) / daylight
    area = needed / (0.22 * Fs * 0.77 * (1 - 0.0375) ** 15)
    length, width, thickness = np.sqrt(area), np.sqrt(area / 9), 0.005  # of each of three arrays
    mass, arm = 2 * 700 * length * width * thickness, (2 + length / 2) ** 2
    inertias = [
        6200 + mass * ((length**2 + thickness**2) / 12 + arm),
        6200 + mass * (thickness**2 + width**2) / 12,
        4700 + mass * ((length**2 + width**2) / 12 + arm),
    ]
    return {"power": total, "area": area, "Imax": np.max(inertias, axis=0), "Imin": np.min(inertias, axis=0)}

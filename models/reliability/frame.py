"""Plastic collapse of a portal frame. Each output is a mechanism's reserve of moment, and is negative if it forms."""


def collapse(m_left, m_beam, m_right, wind, weight, height=5.0, half_span=5.0):
    return {
        "sway": 2 * m_left + 2 * m_right - height * wind,
        "sag": m_left + 2 * m_beam + m_right - half_span * weight,
        "combined": m_left + 2 * m_beam + 3 * m_right - height * wind - half_span * weight,
    }

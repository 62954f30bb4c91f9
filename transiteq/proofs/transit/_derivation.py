"""The derivation for any network, in Σ form. The steps after it work it out in numbers."""

from __future__ import annotations

from ..._display import Block, Formula, Heading


def _formula(*lines: tuple[str, str]) -> Formula:
    return Formula([text for text, _ in lines], [f"&{latex}" for _, latex in lines])


def derivation(*, classes: bool, crowding: bool) -> list[Block]:
    return [
        *_program(),
        *_convexity(),
        *_conditions(),
        *_logit(),
        *_dual(),
        *_convergence(),
        *_boarding(),
        *_existence(),
        *(_crowding() if crowding else []),
        *(_classes() if classes else []),
    ]


def _program() -> list[Block]:
    return [
        Heading("The program, for any network"),
        "Pair w has T trips. Route r carries the flow h, and section s, a ride between two stops, "
        "the flow v. C is the cost of riding and waiting on a section, and c the rest of a route's "
        "cost. The share x of a section's riders loads segment a, which has k places. Each "
        "constraint's multiplier stands in brackets.",
        _formula(
            (
                "min Z = Σ_s C_s v_s + Σ_r c_r h_r + (1/θ) Σ_r h_r (ln h_r − 1)",
                r"\min Z = \sum_s C_s v_s + \sum_r c_r h_r + \frac{1}{\theta} \sum_r h_r (\ln h_r "
                r"- 1)",
            ),
            ("Σ_{r ∈ w} h_r = T_w    [u_w]", r"\sum_{r \in w} h_r = T_w \qquad [u_w]"),
            ("v_s = Σ_{r uses s} h_r    [λ_s]", r"v_s = \sum_{r \ni s} h_r \qquad [\lambda_s]"),
            (
                "y_a = Σ_s x_sa v_s ≤ k_a    [m_a ≥ 0]",
                r"y_a = \sum_s x_{sa} v_s \le k_a \qquad [m_a \ge 0]",
            ),
        ),
    ]


def _convexity() -> list[Block]:
    return [
        Heading("Convexity, and why the flows are unique"),
        "The constraints are linear, and so is Z apart from its last sum. Its Hessian in h is "
        "diagonal and positive:",
        _formula(
            (
                "∂²Z/∂h_r² = 1/(θ h_r) > 0",
                r"\frac{\partial^2 Z}{\partial h_r^2} = \frac{1}{\theta h_r} > 0",
            )
        ),
        "So Z is strictly convex in h. If two sets of flows were both optimal, their mean would "
        "meet the constraints and have a lower Z. Hence h is unique, and with it v and the loads "
        "y. An optimum exists whenever some flows meet the constraints, since those form a closed "
        "and bounded set, on which Z is continuous if 0 ln 0 = 0. The multipliers need neither "
        "exist nor be unique.",
    ]


def _conditions() -> list[Block]:
    return [
        Heading("The optimality conditions"),
        "The Lagrangian L adds each constraint to Z at its multiplier:",
        _formula(
            (
                "L = Z + Σ_w u_w (T_w − Σ h_r) + Σ_s λ_s (Σ h_r − v_s) + Σ_a m_a (y_a − k_a)",
                r"L = Z + \sum_w u_w \Big(T_w - \sum_{r \in w} h_r\Big) + \sum_s \lambda_s "
                r"\Big(\sum_{r \ni s} h_r - v_s\Big) + \sum_a m_a (y_a - k_a)",
            )
        ),
        "The Karush-Kuhn-Tucker (KKT) conditions ask that L be stationary, and that only a full "
        "segment have a multiplier, which is called complementary slackness:",
        _formula(
            (
                "∂L/∂v_s = C_s + Σ_a x_sa m_a − λ_s = 0",
                r"\frac{\partial L}{\partial v_s} = C_s + \sum_a x_{sa} m_a - \lambda_s = 0",
            ),
            (
                "∂L/∂h_r = c_r + Σ_{s in r} λ_s + (1/θ) ln h_r − u_w = 0",
                r"\frac{\partial L}{\partial h_r} = c_r + \sum_{s \in r} \lambda_s + "
                r"\frac{1}{\theta} \ln h_r - u_w = 0",
            ),
            ("m_a (k_a − y_a) = 0", r"m_a (k_a - y_a) = 0"),
        ),
        "As the program is convex, they are sufficient: flows that meet them and the constraints "
        "are optimal. That they are necessary takes an assumption, because the slope of h ln h is "
        "−∞ at 0. Assume that some flows meet the constraints with every h_r > 0. A small move "
        "towards them then lowers Z from any point at which a route is empty. So the optimum has "
        "every h_r > 0, Z is differentiable there, and with linear constraints multipliers exist.",
        "The assumption cannot be dropped. At finite multipliers the second condition makes every "
        "h_r positive. So if the constraints force a route to be empty, as when riders with no "
        "choice exactly fill one of its segments, the program has an optimum but no multipliers.",
    ]


def _logit() -> list[Block]:
    return [
        Heading("Logit and the logsum"),
        "Call g the cost of a route, multipliers included. The second condition gives its flow. "
        "Adding up the flows of a pair gives u, in terms of the logsum S, and putting u back gives "
        "the logit formula:",
        _formula(
            (
                "g_r = c_r + Σ_{s in r} (C_s + Σ_a x_sa m_a),    h_r = exp(θ (u_w − g_r))",
                r"g_r = c_r + \sum_{s \in r} \Big(C_s + \sum_a x_{sa} m_a\Big), \qquad "
                r"h_r = e^{\theta (u_w - g_r)}",
            ),
            (
                "u_w = S_w + (1/θ) ln T_w,    S_w = −(1/θ) ln Σ_{r ∈ w} exp(−θ g_r)",
                r"u_w = S_w + \frac{1}{\theta} \ln T_w, \qquad "
                r"S_w = -\frac{1}{\theta} \ln \sum_{r \in w} e^{-\theta g_r}",
            ),
            (
                "h_r = T_w exp(−θ g_r) / Σ_{q ∈ w} exp(−θ g_q)",
                r"h_r = T_w \frac{e^{-\theta g_r}}{\sum_{q \in w} e^{-\theta g_q}}",
            ),
        ),
    ]


def _dual() -> list[Block]:
    return [
        Heading("The dual, and balancing"),
        "The dual function D(m) is the least of L over the flows that carry the trips. The logit "
        "flows h(m) attain it. D is concave, and its slope is the overload of those flows:",
        _formula(
            (
                "D(m) = Σ_w T_w (S_w + (ln T_w − 1)/θ) − Σ_a m_a k_a,    ∂D/∂m_a = y_a − k_a",
                r"D(m) = \sum_w T_w \Big(S_w + \frac{\ln T_w - 1}{\theta}\Big) - \sum_a m_a k_a, "
                r"\qquad \frac{\partial D}{\partial m_a} = y_a - k_a",
            )
        ),
        "For any flows h that carry the trips, putting the logit formula into L gives an identity. "
        "K is the divergence of h from the logit flows, which is never negative:",
        _formula(
            (
                "Z(h) − D(m) = K + Σ_a m_a (k_a − y_a(h)),    K = (1/θ) Σ_r h_r ln(h_r / h_r(m))",
                r"Z(h) - D(m) = K + \sum_a m_a \big(k_a - y_a(h)\big), \qquad "
                r"K = \frac{1}{\theta} \sum_r h_r \ln \frac{h_r}{h_r(m)}",
            )
        ),
        "So D never exceeds the optimum Z*, and meets it where the KKT conditions hold. "
        "Balancing moves each multiplier the way that the slope of D points. Let N bound the "
        "number of segments that a route loads, each counted at its share x. Then ln x ≤ x − 1 "
        "and the convexity of exp bound the gain of any step δ from below. The step of balancing "
        "maximizes that bound, among those that keep m ≥ 0:",
        _formula(
            (
                "D(m + δ) − D(m) ≥ Σ_a (y_a (1 − exp(−θ N δ_a)) / (θ N) − k_a δ_a)",
                r"D(m + \delta) - D(m) \ge \sum_a \Big(y_a \frac{1 - e^{-\theta N \delta_a}}"
                r"{\theta N} - k_a \delta_a\Big)",
            ),
            (
                "m_a ← max(0, m_a + (q/θ) ln(y_a/k_a)),    q = 1/N",
                r"m_a \leftarrow \max\Big(0,\ m_a + \frac{q}{\theta} \ln \frac{y_a}{k_a}\Big), "
                r"\qquad q = \frac{1}{N}",
            ),
        ),
    ]


def _convergence() -> list[Block]:
    return [
        Heading("Why balancing converges"),
        "Suppose that some flows meet the constraints. The bound is 0 at δ = 0, so D never falls. "
        "It cannot pass Z*, so it has a limit, and each segment's term of the bound tends to 0. It "
        "remains to show that this limit is Z*.",
        "The flows h(m) are bounded, so along some of the iterations they tend to flows h′, with "
        "loads y′. A segment's term stays away from 0 if y′ > k, and also if y′ < k while its m "
        "stays away from 0. So h′ meets the constraints, and along those iterations m tends to 0 "
        "wherever y′ < k. Now put h′ in the identity. K tends to 0, and so does each m (k − y′). "
        "Hence D tends to Z(h′), which is at least Z*, and so equal to it.",
        "Thus h′ is the optimum. As that is unique, the flows of all the iterations tend to it. "
        "The multipliers need not converge: where none exist, they grow without bound. A larger "
        "q is often quicker, but has no such promise.",
    ]


def _boarding() -> list[Block]:
    return [
        Heading("Why transit differs"),
        "In g a rider pays the m of every segment ridden, but in transit only those who board "
        "wait. The model boarding charges a section only the m of its first segments, while its "
        "riders still load all of them. The slopes ∂y/∂m of two segments on each other can then "
        "differ. Where they do, y − k is the gradient of no function, and balancing has nothing to "
        "climb. It often converges all the same. But in the example balancing-cycles a delay at "
        "one stop raises the load at another, whose delay lowers the load at the first. There it "
        "circles round the equilibrium, however small q is.",
    ]


def _existence() -> list[Block]:
    return [
        Heading("When the boarding models have an equilibrium"),
        "This concerns boarding, and effective-frequency, in which a delay also moves riders "
        "between the lines of a section. That the trips fit the vehicles is not enough. In the "
        "example captive-riders they fit, but riders whom no delay reaches take the places, and "
        "neither model has an equilibrium.",
        "Now let every rider be free to give up at a fixed cost. Cap the multipliers at M. The "
        "loads are continuous in m, so by Brouwer's theorem this map has a fixed point:",
        _formula(
            (
                "m_a ← min(M, max(0, m_a + y_a − k_a))",
                r"m_a \leftarrow \min\big(M,\ \max(0,\ m_a + y_a - k_a)\big)",
            )
        ),
        "There every condition holds, except that a segment with m = M may be overloaded. A line "
        "has the same places all along, so that overload is at most the line's boardings at stops "
        "with m = M, and these vanish as M grows. So to any tolerance an equilibrium exists. An "
        "exact one may need an infinite delay, at a stop where a full vehicle lets nobody off. It "
        "need not be unique: fictitious-1 has many, with different flows.",
    ]


def _crowding() -> list[Block]:
    return [
        Heading("With crowding"),
        "Segment a has S seats among its k places, and the share ρ of its standing room is in "
        "use. It costs each rider e = E ρ², where E is that cost in a full vehicle. Z gains the "
        "integral of e over the load, and one more constraint seats the riders or has them stand:",
        _formula(
            (
                "Z + Σ_a E_a (k_a − S_a) ρ_a³ / 3,    ρ_a ≥ 0",
                r"Z + \sum_a \tfrac{1}{3} E_a (k_a - S_a) \rho_a^3, \qquad \rho_a \ge 0",
            ),
            (
                "y_a ≤ S_a + (k_a − S_a) ρ_a    [e_a ≥ 0]",
                r"y_a \le S_a + (k_a - S_a) \rho_a \qquad [e_a \ge 0]",
            ),
        ),
        "The new term is convex, so the flows are still unique, and the KKT conditions are "
        "necessary and sufficient as before. ∂L/∂ρ = 0 says that the new multiplier is e = E ρ² "
        "itself. It joins m in the cost of a route:",
        _formula(
            (
                "g_r = c_r + Σ_{s in r} (C_s + Σ_a x_sa (e_a + m_a))",
                r"g_r = c_r + \sum_{s \in r} \Big(C_s + \sum_a x_{sa} (e_a + m_a)\Big)",
            )
        ),
        "So riders on board pay both. They should pay e, since they stand in the crowd. They "
        "should not pay m, since they do not stand in the queue. Let x be the share of a route's "
        "riders who ride a segment, and b the share who board it. The program can hold the first "
        "of these effects, which is symmetric, but not the second:",
        _formula(
            (
                "crowding:  ∂g_r/∂h_q = Σ_a x_ra (de_a/dy_a) x_qa = ∂g_q/∂h_r",
                r"\text{crowding:} \quad \frac{\partial g_r}{\partial h_q} = \sum_a x_{ra} "
                r"\frac{d e_a}{d y_a} x_{qa} = \frac{\partial g_q}{\partial h_r}",
            ),
            (
                "queue:  ∂g_r/∂m_a = b_ra,  but  ∂y_a/∂h_r = x_ra",
                r"\text{queue:} \quad \frac{\partial g_r}{\partial m_a} = b_{ra}, \quad "
                r"\text{but} \quad \frac{\partial y_a}{\partial h_r} = x_{ra}",
            ),
        ),
        "What is said above of D and of balancing holds for any fixed e, as a part of C.",
    ]


def _classes() -> list[Block]:
    return [
        Heading("With user classes"),
        "Each class has its own pairs, routes, sections and θ, and weighs a minute of delay by its "
        "own wait_weight. Its terms of Z are multiplied by κ, the scenario's wait_weight over the "
        "class's. All of the above then holds with m/κ for m in the class's g. Without κ every "
        "class would pay the same m in its own minutes, and m would be no delay on the clock.",
    ]

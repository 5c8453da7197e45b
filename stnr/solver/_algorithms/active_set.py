"""Newton's method on the support of Θ, for the sparsity norm without the trace norm.

On nearly collinear features the other methods take thousands of steps to tell which of several
near twins to keep, and their residuals certify poorly until they have. Each round here takes the
non-zero parts of Θ and a few that want to join them, and minimises the loss's quadratic model on
those exactly. Once they are the right ones, the residual is the dual optimum itself.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from .._checks import Array
from .._losses.entrywise import EntrywiseLoss
from .._losses.interface import Evaluation, Loss
from .._penalty.norms import Penalty
from .iterate import Iterate

# The fewest parts that may join in a round. More save rounds, but most of them leave again.
_NEWCOMERS = 10
# How often a round lets parts back in, and how many steps it takes on the lengths of whole rows.
# More make each round exact, and fewer bring the other features in sooner.
_READMISSIONS, _LENGTH_STEPS = 3, 4
# A step that is still too long after this many halvings comes from a model that is no guide.
_HALVINGS = 20
# This share is added to the diagonal, so that equal features leave the Hessian invertible.
_JITTER = 1e-12


def active_set(loss: Loss, penalty: Penalty, start: Iterate) -> Iterator[Iterate]:
    """Yield each round's result, until one no longer lowers the objective."""
    at, (h, k) = start.evaluated(loss), loss.shape
    blocks = [np.arange(k)] if penalty.sparsity.ties_targets else np.arange(k)[:, None]
    thresholds = np.broadcast_to(penalty.thresholds, (h, len(blocks)))
    values, is_stuck = _objectives(loss, penalty, at), False
    while True:
        theta = at.theta.copy()
        levels, sizes = penalty.sparsity.sizes(at.M) / thresholds, penalty.sparsity.sizes(theta)
        for b, columns in enumerate(blocks):
            if len(rows := _candidates(sizes[:, b] > 0, levels[:, b])):
                H = loss.hessians(at, rows, columns) + 2 * loss.ridge * np.eye(len(rows))
                part, solve = np.ix_(rows, columns), _by_lengths if len(columns) > 1 else _by_signs
                theta[part] = solve(H, at.M[part], theta[part], thresholds[rows, b])
        noise, before = 4 * loss.rounding(at, loss.value(at)).value, values
        for _ in range(_HALVINGS):
            values = _objectives(loss, penalty, new := loss.evaluate(theta))
            if not (worse := ~(values <= before + noise)).any():
                break
            theta = np.where(worse, (theta + at.theta) / 2, theta)
        else:
            return
        yield Iterate(theta, np.zeros((h, k)), min(h, k), "newton", at := new)
        # A round that gains only rounding may still sharpen the residual, but a second will not.
        was_stuck, is_stuck = is_stuck, values.sum() >= before.sum() - noise
        if was_stuck and is_stuck:
            return


def _objectives(loss: Loss, penalty: Penalty, at: Evaluation) -> Array:
    """Return one for each target where they are apart, so that none holds the others' step back."""
    if penalty.sparsity.ties_targets or not isinstance(loss, EntrywiseLoss):
        return np.array([loss.value(at) + penalty.value(at.theta)[0]])
    return loss.column_values(at) + (penalty.thresholds * np.abs(at.theta)).sum(axis=0)


def _candidates(support: Array, levels: Array) -> Array:
    """Return the support, and some parts whose gradient is past its threshold.

    The largest gradients tend to be one feature's twins, so the choice thins out down the ranking.
    """
    eager = np.flatnonzero(~support & (levels > 1))
    room = max(_NEWCOMERS, int(support.sum()) // 2)
    if len(eager) > room:
        places = np.arange(room) + (np.linspace(0, 1, room) ** 2 * (len(eager) - room)).astype(int)
        eager = eager[np.argsort(-levels[eager], kind="stable")[places]]
    return np.concatenate([np.flatnonzero(support), eager])


def _by_signs(H: Array, M: Array, theta: Array, thresholds: Array) -> Array:
    """Solve one target's lasso. With each entry's sign fixed, the ℓ1 norm is linear."""
    signs = np.sign(np.where(theta, theta, M))
    slopes, sizes = (signs * M)[:, 0] - thresholds, np.abs(theta[:, 0])
    return signs * _non_negative(signs * H[0] * signs.T, slopes, sizes)[:, None]


def _by_lengths(H: Array, M: Array, theta: Array, thresholds: Array) -> Array:
    """Solve for whole rows, by Newton's method on their lengths r.

    ‖θ‖ is the least (‖θ‖²/r + r)/2. So given r the problem is a ridge, whose value is convex in r.
    """
    eye, x, gradients = np.eye(len(theta)), theta.T, M.T

    def ridge(r: Array) -> tuple[float, Array, Array, Array]:
        """Return the ridge's value, its Θ and M as rows, and the Hessian that r acts through."""
        give = r / thresholds
        inverse = np.linalg.inv(eye + give[:, None] * H)
        # Solving for the change of Θ, rather than Θ, keeps the last digits.
        step = (inverse @ (give * gradients - x)[..., None])[..., 0]
        new, pushed = (x + step) * (r > 0), (H @ step[..., None])[..., 0]
        size = thresholds @ ((new**2).sum(axis=0) / np.where(r, r, 1.0) + r) / 2
        return size + np.vdot(step, pushed / 2 - gradients), new, gradients - pushed, H @ inverse

    r = np.linalg.norm(x, axis=0)
    value, best, m, P = ridge(r)
    for _ in range(_LENGTH_STEPS):
        sizes = np.maximum(np.linalg.norm(m, axis=0), 1e-9 * thresholds)
        # With this scaling the step is exact for a single feature, from any distance.
        u = m / sizes * np.sqrt((1 + sizes / thresholds) / 2)
        Q = P[0] * (u.T @ u) if len(P) == 1 else np.einsum("jab,ja,jb->ab", P, u, u)
        step = _non_negative((Q + Q.T) / 2, (sizes**2 / thresholds - thresholds) / 2, r) - r
        for _ in range(_HALVINGS):
            if (found := ridge(r + step))[0] <= value + 1e-14 * abs(value):
                break
            step /= 2
        else:
            break
        r, (value, best, m, P) = r + step, found
    return best.T


def _non_negative(Q: Array, slopes: Array, x: Array) -> Array:
    """Return x + d ≥ 0 for the d that minimises ½dᵀQd − slopes·d.

    This is Lawson and Hanson's method. scipy's `nnls` cannot start from x, which is nearly right.
    """
    Q, x, slopes = Q + np.diag(_JITTER * Q.diagonal() + 1e-300), x.copy(), slopes.copy()
    free, readmissions = (x > 0) | (slopes > 0), 0
    least = 1e-9 * np.abs(slopes).max()
    while len(chosen := np.flatnonzero(free)):
        part = Q[chosen]
        _, step, failed = lapack.dposv(part[:, chosen], slopes[chosen])
        if failed:
            raise np.linalg.LinAlgError("the Hessian is not positive definite")
        shares = np.divide(x[chosen], -step, out=np.ones(len(step)), where=x[chosen] + step < 0)
        step *= (share := shares.min())
        x[chosen] += step
        slopes -= step @ part
        if share < 1:
            blocked = chosen[shares <= share]
            x[blocked], free[blocked] = 0, False
        elif readmissions < _READMISSIONS and (eager := ~free & (slopes > least)).any():
            free, readmissions = free | eager, readmissions + 1
        else:
            break
    return np.maximum(x, 0)

"""The paper's algorithms as printed, with T × T matrices and one problem at a time.

Two misprints are mended: Algorithm 2 maximises, and B is a projector, so it is its own square root.
"""

import numpy as np


def truncate(vector, sparsity):
    kept = np.argsort(-np.abs(vector), kind="stable")[:sparsity]
    truncated = np.zeros_like(vector)
    truncated[kept] = vector[kept]
    return truncated / np.linalg.norm(truncated)


def leading_eigenvector(matrix):
    return np.linalg.eigh(matrix)[1][:, -1]


def algorithm_1(S, sparsity, start):
    u = start
    while True:
        previous, u = u, truncate(S @ u, sparsity)
        if np.abs(u - previous).max() <= 1e-3:
            return u


def algorithm_3(S, B, sparsity):
    A = B @ S @ B
    x = leading_eigenvector(A)
    while True:
        sparse = truncate(B @ A @ x, sparsity)
        previous, x = x, B @ sparse / np.linalg.norm(B @ sparse)
        if np.abs(x - previous).max() <= 1e-3:
            return sparse


def algorithm_2(S, sparsities):
    identity = np.eye(len(S))
    B, found = identity, []
    for sparsity in sparsities:
        v = algorithm_3(S, B, sparsity)
        q = B @ v / np.linalg.norm(B @ v)
        deflation = identity - np.outer(q, q)
        S, B = deflation @ S @ deflation, B @ deflation
        found.append(v)
    return np.transpose(found)


def factors(X, sparsities):
    S = X @ X.T / X.size
    if len(sparsities) == 1:
        return np.sqrt(len(X)) * algorithm_1(S, sparsities[0], leading_eigenvector(S))[:, None]
    return np.sqrt(len(X)) * algorithm_2(S, sparsities)


def mean_squared_residual(X, F):
    return np.mean((X - F @ np.linalg.lstsq(F, X)[0]) ** 2)


def criterion(X, train_sets, sparsities, kind="ic"):
    T, root = len(X), np.sqrt(len(train_sets[0]))
    R = np.mean(
        [
            mean_squared_residual(np.delete(X, train, axis=1), factors(X[:, train], sparsities))
            for train in train_sets
        ]
    )
    g = (root + T) / (root * T) * np.log(root * T / (root + T))
    penalty = sum(sparsities) / T * np.log(T) * g
    if kind == "ic":
        return np.log(R) + penalty
    return R + penalty * mean_squared_residual(X, np.linalg.svd(X)[0][:, : len(sparsities)])

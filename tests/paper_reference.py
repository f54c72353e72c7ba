"""The paper's equations and algorithms, transcribed with no thought for speed. Spark's stages must agree."""

from collections import Counter, defaultdict
from itertools import combinations
from math import log, sqrt

from upm_spark.text.paper import analyse


class Paper:
    def __init__(self, titles, plus, k=None, alpha=1.0, b=1.0):
        """`titles` maps an offer to its title."""
        self.typed = {p: analyse(title) for p, title in titles.items()}
        self.f = Counter(w for t in self.typed.values() for w in t)
        votes = Counter(item for t in self.typed.values() for item in t.items())
        self.s = {w: max(range(1, 6), key=lambda kind: votes[w, kind]) for w in self.f}
        self.k = k or max(2, sum(self.f.values()) // len(titles) // 2)  # Equation 7
        self.alpha, self.b = alpha, b
        self.forward, self.distances = defaultdict(list), defaultdict(list)
        for p, typed in self.typed.items():  # Algorithm 1
            t = list(typed)[: 2 * self.k] if plus else list(typed)
            for size in range(2, self.k + 1):
                for c in combinations(t, size):
                    self.forward[p].append(frozenset(c))
                    d = sqrt(sum((c.index(w) - t.index(w)) ** 2 for w in c))  # Equation 3
                    self.distances[frozenset(c)].append(d)
        lengths = [len(c) for listed in self.forward.values() for c in listed]
        self.mean_length = sum(lengths) / len(lengths)

    def idf(self, w):
        return log(len(self.typed) / self.f[w])

    def score(self, c):
        x = Counter(self.s[w] for w in c)
        q = {w: len(self.f) / x[self.s[w]] for w in c}  # Equation 8
        y = sum(self.idf(w) * q[w] / (1 - self.b + self.b * len(c) / self.mean_length) for w in c)  # Equation 6
        f_c = len(self.distances[c])
        return y**2 / (self.alpha + sum(self.distances[c]) / f_c) * log(f_c)  # Equations 4 and 5

    def select(self, p, tie_break):
        """Algorithm 2: the best combination and its score over |W|², or None if none is shared."""
        scores = {c: self.score(c) / len(self.f) ** 2 for c in self.forward[p] if len(self.distances[c]) > 1}
        tied = [c for c in scores if scores[c] > max(scores.values()) - 1e-7]
        return (best := min(tied, key=tie_break), scores[best]) if tied else None

    def weight(self, p):
        return round(sum(map(self.idf, self.typed[p])), 8)

    def cosine(self, p, q):
        def mass(words):
            return sum(self.idf(w) ** 2 for w in words)

        return mass(self.typed[p].keys() & self.typed[q]) / sqrt(mass(self.typed[p]) * mass(self.typed[q]))

    def verify(self, clusters, vendor, tau):
        """Algorithms 3 and 4 over lists of offers, the most similar migration first. Maps offers to representatives."""
        cluster_of, evicted = {}, []
        for members in clusters:
            representative = min(members, key=lambda p: (-self.weight(p), p))
            for v in {vendor[p] for p in members}:
                own = [p for p in members if vendor[p] == v]
                own.sort(key=lambda p: (p != representative, -round(self.cosine(p, representative), 6), p))
                cluster_of[own[0]] = representative
                evicted += own[1:]
        heads = set(cluster_of.values()) | set(evicted)
        options = [(-round(self.cosine(p, h), 6), self.weight(p), -p, h) for p in evicted for h in heads - {p}]
        for similarity, _, p, head in ((s, w, -p, h) for s, w, p, h in sorted(options)):
            vendors = {vendor[q] for q in cluster_of if cluster_of[q] == head} | {vendor[head]}
            if (
                -similarity > tau
                and p not in cluster_of
                and cluster_of.get(head, head) == head
                and vendor[p] not in vendors
            ):
                cluster_of[p] = cluster_of[head] = head
        return {p: p for p in evicted} | cluster_of

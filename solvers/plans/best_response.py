"""The search against best-responding attackers. It settles what each type attacks, and then splits ranges."""

import itertools
from dataclasses import replace

import numpy as np

from solvers.plans.best_response_master import SLIVER, Attacks, BestResponseMaster, Box, need, utility
from solvers.plans.incumbent import Plan
from solvers.plans.master import ABSENT, Solved
from solvers.plans.model import Model
from solvers.plans.search import CLOSED, NARROWEST, Node, Search
from solvers.strategy import Flags
from solvers.support.ordering import Indices
from solvers.support.validation import Floats


class BestResponseSearch(Search):
    """A node's `state` marks what each type may attack: the targets, and last his home."""

    LARGEST_FINE = 1e4

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.levels = slice(self.stopping.stop, self.stopping.stop + model.n_types)
        self._failures = 0

    def root(self) -> Node:
        model, endless = self.model, np.full(self.model.n_types, np.inf)
        possible = np.column_stack([model.reach, np.full(model.n_types, model.may_stay_home)])
        node = Node(*self.limits(-endless, endless), np.inf, state=possible)
        self._narrow(node, CLOSED)
        if model.n_types == 1:  # his least level limits the stopping chance of whatever he attacks
            deterring = replace(node, high=node.high.copy())
            deterring.high[self.changes] = 0
            program = BestResponseMaster(self.designs, self.supply, self.master, self._box(deterring), None)
            if relaxed := self.generate(program.price, -node.high[self.levels][0] - 1, share=0.0):
                node.low[self.levels] = np.maximum(node.low[self.levels], -self.proved(relaxed, self.gap / 20))
                self._offer(program, relaxed.solved, None)
        return node

    def visit(self, node: Node) -> tuple[float, list[Node]]:
        node = replace(node, low=node.low.copy(), high=node.high.copy(), state=node.state.copy())
        before, was_joint = self.best.value, self.supply.is_joint
        if (attacks := self._narrow(node, self.goal)) is None:
            return CLOSED, []
        program = BestResponseMaster(self.designs, self.supply, self.master, self._box(node), attacks)
        if (relaxed := self.generate(program.price, self.goal, share=0.02)) is None:
            return np.inf, self.split_widest(node)
        solved, lead = relaxed.solved, relaxed.solved.objective - self.goal
        bound = self.proved(relaxed, max(self.gap, lead) / 10) if relaxed.bound > self.goal else CLOSED
        choices = program.choices(solved)
        if not self.model.game.teams:
            node.state[relaxed.without_days - program.sacrifices(solved) < self.goal] = False
        # While several types waver, the likeliest attacks seldom fit together, so they are tried ever more rarely.
        is_unlikely = (choices.max(axis=1) < 1 - 1e-9).sum() > 2 and self._failures**2 > self.solves
        if bound > self.goal and not is_unlikely:
            self._offer(program, solved, choices.argmax(axis=1))
            self._failures = (self._failures + 1) * (self.best.value == before)
        if bound <= self.goal:
            return CLOSED, []
        node = replace(node, hope=solved.objective)
        is_stale = self.best.value - before > lead / 3 > 0 or self.supply.is_joint != was_joint
        return bound, (is_stale and self.retry(node)) or self._branch(node, program, solved, attacks)

    def replanned(self, changes: Floats) -> Plan | None:
        designed = self.designs.designed(self.best.plan.changes)
        answers = self.model.opposition.answers(designed, self.best.plan.strategy.coverage)
        return self._covered(changes, np.array([answer.attacked for answer in answers]), CLOSED)

    def _box(self, node: Node) -> Box:
        limits, designs = np.array([node.low, node.high]), self.designs
        penalties = limits[:, designs.penalties][:, designs.zone]
        return Box(limits[:, self.stopping], limits[:, designs.rewards], penalties, limits[:, self.levels])

    def _narrow(self, node: Node, goal: float) -> Attacks | None:
        """Cut from `node`, in place, what cannot reach `goal`. None if nothing is left."""
        model, designs, possible = self.model, self.designs, node.state
        if not designs.narrow(node.low[self.changes], node.high[self.changes]):
            return None
        box, home = self._box(node), model.home_reward
        lowest, highest = ((model.reward + box.reward[end], model.penalty + box.penalty[end]) for end in (0, 1))
        stays = model.reach & (box.penalty[0] > designs.removal / 2)
        held = utility(*lowest, box.stopping[1]).max(
            axis=1, where=stays, initial=home if model.may_stay_home else -np.inf
        )
        low, high = np.maximum(box.level[0], held), box.level[1]
        possible[:, :-1] &= box.penalty[1] > designs.removal
        least = np.broadcast_to(box.stopping[0], model.reach.shape)
        for _ in range(2):
            if not model.game.teams:
                low = self._affordable(low, high, lowest, stays, box.stopping[0])
            with np.errstate(divide="ignore", invalid="ignore"):
                excess = np.maximum(highest[0], 0) - low[:, None] + SLIVER
                most = np.fmin(box.stopping[1], excess / (np.maximum(highest[0], 0) - np.minimum(highest[1], 0)))
                possible[:, :-1] &= (excess >= 0) & (least <= most + SLIVER)
                possible[:, -1] &= low <= home + SLIVER
                hers = np.column_stack([model.floor + model.stake * most, np.full(model.n_types, model.home_value)])
                ceilings = hers.max(axis=1, where=possible, initial=-np.inf)
                if not possible.any(axis=1).all() or model.objective(ceilings) < goal:
                    return None
                needed = model.least_values(goal, ceilings)[:, None]
                possible &= hers >= needed - SLIVER
                least = np.fmin(most, np.fmax(box.stopping[0], (needed - model.floor) / model.stake - SLIVER))
                least = np.where(model.stake > 0, least, box.stopping[0]).clip(0, 1)
            most = np.maximum(most, least)
            for payoffs, stopping, is_top in ((highest, least, True), (lowest, most, False)):
                his = np.column_stack([utility(*payoffs, stopping), np.full(model.n_types, home)])
                if is_top:
                    high = np.minimum(high, his.max(axis=1, where=possible, initial=-np.inf))
                else:
                    low = np.maximum(low, his.min(axis=1, where=possible, initial=np.inf))
            if model.n_types > 1:  # where one type must attack, the others are tempted too
                is_settled = possible[:, :-1] & (possible.sum(axis=1) == 1)[:, None]
                box.stopping[1] = np.minimum(box.stopping[1], most.min(axis=0, where=is_settled, initial=1) + SLIVER)
                low = np.maximum(low, utility(*lowest, box.stopping[1]).max(axis=1, where=stays, initial=-np.inf))
        if not possible.any(axis=1).all() or (low > high + SLIVER).any():
            return None
        node.low[self.levels], node.high[self.levels] = np.minimum(low, high), np.maximum(low, high)
        is_attacked = possible[:, :-1].any(axis=0)  # raising a payoff anywhere else would only tempt him
        is_idle = ~np.r_[is_attacked, np.bincount(designs.zone, is_attacked) > 0]
        node.high[self.changes][is_idle] = np.clip(0, node.low[self.changes], node.high[self.changes])[is_idle]
        return Attacks(possible, least, most)

    def _affordable(
        self, low: Floats, high: Floats, payoffs: tuple[Floats, Floats], stays: Flags, least: Floats
    ) -> Floats:
        """Levels below which free guards cannot hold each type, given what the others' `high` levels take.

        The guards needed are convex in the level, so no step of Newton's method from below goes too far.
        """
        model, spread = self.model, np.maximum(payoffs[0], 0) - np.minimum(payoffs[1], 0)
        stays = stays & (spread > 1e-6)
        least = np.maximum(least, need(*payoffs, high[:, None] + SLIVER).max(axis=0, where=stays, initial=0))
        for _ in range(2 if np.isfinite(low).all() else 0):
            needs = need(*payoffs, low[:, None])
            binds = stays & (needs > least)
            lacking = (np.where(binds, needs, least) / model.catch_rate).sum(axis=1) - model.game.resources
            slopes = np.divide(1, spread * model.catch_rate, out=np.zeros(binds.shape), where=binds).sum(axis=1)
            low = low + np.divide(lacking - 1e-9, slopes, out=0 * low, where=(lacking > 1e-9) & (slopes > 0))
        return low

    def _offer(self, program: BestResponseMaster, solved: Solved, attacked: Indices | None) -> None:
        """The design of a solution, with the best coverage under which each type attacks as he mostly does there."""
        changes = self._changes(program, solved)
        if (program.changes == ABSENT).all():
            self.best.keep(self._played(program, solved, changes, attacked, self.best.value))
            if attacked is None or self.model.n_types == 1 or self.best.value >= solved.objective - self.gap:
                return
        designs, tried = self.designs, list[Floats]()
        for downwards, endless in itertools.product((True, False), (designs.removal, 0.49 * designs.removal)):
            near = designs.rounded(changes, downwards)
            near = np.where((designs.removal < near) & (near <= designs.removal / 2), endless, near)
            if all(np.abs(near - other).max() > 1e-9 for other in tried):
                tried.append(near)
                self.best.keep(self._covered(near, attacked, self.best.value))

    def _changes(self, program: BestResponseMaster, solved: Solved) -> Floats:
        return np.where(program.changes == ABSENT, program.least_changes, solved.values[program.changes])

    def _covered(self, changes: Floats, attacked: Indices | None, least: float) -> Plan | None:
        """The best plan for these changes, with these attacks or else at the least level, if it may pass `least`."""
        model, endless = self.model, np.full(self.model.n_types, np.inf)
        possible = np.column_stack([model.reach, np.full(model.n_types, model.may_stay_home)])
        if attacked is not None:
            possible &= np.arange(model.n_targets + 1) == attacked[:, None]
        node = Node(*self.limits(-endless, endless), np.inf, state=possible)
        node.low[self.changes] = node.high[self.changes] = changes
        if (attacks := self._narrow(node, CLOSED if attacked is None else least)) is None:
            return None
        program = BestResponseMaster(
            self.designs, self.supply, self.master, self._box(node), None if attacked is None else attacks
        )
        relaxed = self.generate(program.price, -1e3, share=0.0)
        return relaxed and self._played(program, relaxed.solved, changes, attacked, least)

    def _played(
        self, program: BestResponseMaster, solved: Solved, changes: Floats, attacked: Indices | None, least: float
    ) -> Plan | None:
        """Free guards go only where they are needed. Teams guard all that they pass, except what is to be attacked."""
        model, box, stopping = self.model, program.box, solved.values[program.stopping].clip(0, 1)
        needs = need(model.reward + box.reward[0], model.penalty + box.penalty[0], solved.values[program.level, None])
        needs = needs.max(axis=0, where=model.reach & (box.penalty[0] > self.designs.removal), initial=0)
        wanted = np.ones(model.n_targets) if model.game.teams and attacked is not None else np.minimum(needs, stopping)
        if attacked is not None:
            targets = attacked[attacked < model.n_targets]
            wanted[targets] = stopping[targets]
        return self.best.realised(changes, wanted / model.catch_rate, solved, least, self.gap / 4)

    def _branch(self, node: Node, program: BestResponseMaster, solved: Solved, attacks: Attacks) -> list[Node]:
        model, designs, choices = self.model, self.designs, program.choices(solved)
        changes = self._changes(program, solved)
        stopping, levels = solved.values[program.stopping], solved.values[program.level]
        fines = changes[designs.penalties][designs.zone]
        reward, penalty = model.reward + changes[designs.rewards], model.penalty + fines
        is_open = node.state.sum(axis=1) > 1
        if (wavers := is_open & (choices.max(axis=1) < 1 - 1e-9)).any():
            # The type whose relaxed choices are furthest from a best response holds most of the slack.
            his = np.column_stack([utility(reward, penalty, stopping), np.full(model.n_types, model.home_reward)])
            regrets = (choices * np.clip(levels[:, None] - his, 0, 9)).sum(axis=1)
            return self._settle(node, int((wavers * (model.weights + 1e-3) * (regrets + 1e-4)).argmax()), choices)

        points, widths = np.r_[changes, stopping, levels], node.high - node.low
        faults, distances = np.zeros(points.size), np.abs(changes - designs.nearest(changes))
        if designs.fee:  # a change that is smaller than its range pays only a part of the fee
            is_undecided = (node.low[self.changes] <= 0) & (node.high[self.changes] >= 0) & (changes != 0)
            distances = np.maximum(distances, np.abs(changes) * is_undecided)
        distances = np.maximum(distances, 1e-3 * program.wavering(solved))
        distances *= widths[self.changes] > NARROWEST
        if distances.max() > 1e-9:
            index = int((distances * (designs.cost + designs.fee)).argmax())
            return self.split(node, index, points[index])

        if (pairs := program.needs) is not None:
            (on_reward, on_penalty, on_level, _), price = program.spreads(solved)
            short = np.minimum(need(reward, penalty, levels[:, None]), 2) * (fines > designs.removal / 2) - stopping
            short = np.maximum(short[pairs.types, pairs.targets] - 1e-10, 0) * (price + 1e-3)
            blame = np.array([on_reward, 1e-2 * on_penalty * stopping[pairs.targets] ** 2, on_level])
            blame *= short / np.maximum(blame.sum(axis=0), 1e-300)
            blamed = pairs.targets, model.n_targets + designs.zone[pairs.targets], self.levels.start + pairs.types
            np.add.at(faults, np.concatenate(blamed), blame.ravel())
        for kind, target in enumerate(choices.argmax(axis=1)):
            if target < model.n_targets:
                short = levels[kind] - utility(reward[kind, target], penalty[kind, target], stopping[target])
                places = np.array([target, model.n_targets + designs.zone[target], self.stopping.start + target])
                spans = np.minimum(widths[places], 4) * (1, 1, 0)
                spans[2] = (attacks.most - attacks.least)[kind, target] * 4
                place = places[spans.argmax()]
                faults[place] += max(short - 1e-11, 0) * (solved.prices[program.indifference[kind]] + 1e-3)
                if place == places[2] and node.state[kind].sum() == 1:
                    node.low[place] = max(node.low[place], attacks.least[kind, target])
                    node.high[place] = max(node.low[place], min(node.high[place], attacks.most[kind, target]))
        faults[widths <= NARROWEST] = 0
        if is_open.any() and (model.n_types > 1 or not faults.any() or faults[self.levels].sum() < faults.max()):
            return self._settle(node, int(is_open.argmax()), choices)
        index = int(faults.argmax())
        return self.split(node, index, points[index]) if faults[index] > 0 else []

    def _settle(self, node: Node, kind: int, choices: Floats) -> list[Node]:
        """Either this type attacks what he mostly does in the relaxation, or he does not."""
        is_chosen: Flags = np.arange(choices.shape[1]) == choices[kind].argmax()
        children = [replace(node, state=node.state.copy(), retries=0) for _ in range(2)]
        children[0].state[kind] &= is_chosen
        children[1].state[kind] &= ~is_chosen
        return children

import { expect, test } from "vitest";
import { Race } from "#evaluation/race";
import { createRandom, uniform } from "#src/sim/kernel/random";

const ROUGH = [2, 2];
const CAREFUL = [4, 16];
const noise = (...key: unknown[]) => uniform(createRandom(1, key.join("/"))) - 0.5;

test("it finds a protocol that only wins with parameters of its own, in few episodes", async () => {
  const sizes = [6, 5, 5, 3, 3];
  const peaks = [0, 1, 2, 3, 4, 5].map((protocol) => (protocol === 4 ? [4, 0, 2, 0] : [1, 2, 1, 1]));
  const race = new Race(async ([protocol, ...rest]: number[], episode: number) => {
    const distance = rest.reduce((total, level, i) => total + Math.abs(level - peaks[protocol][i]), 0);
    return (
      (protocol === 4 ? 100 : 95 - protocol) -
      4 * distance +
      30 * noise(episode) +
      2 * noise(protocol, rest, episode)
    );
  }, sizes);
  const actions = await race.search([0, 1, 2, 1, 1], ROUGH, CAREFUL);
  expect(actions[0]).toEqual([4, 4, 0, 2, 0]);
  expect(actions.map(([protocol]) => protocol).sort()).toEqual([0, 1, 2, 3, 4, 5]);
  // One episode of every action would be 1,350.
  expect(race.episodes).toBeLessThan(700);
});

test("it follows a ridge that no single dimension can", async () => {
  const race = new Race(async ([, a, b]: number[]) => 100 + a + b - 10 * Math.abs(a - b), [1, 5, 5]);
  expect((await race.search([0, 0, 0], ROUGH, CAREFUL))[0]).toEqual([0, 4, 4]);
});

test("an action that is better until its rare disaster does not win", async () => {
  const risky = (episode: number) => (episode % 10 === 9 ? 0 : 105);
  const race = new Race(
    async ([, level]: number[], episode: number) => (level ? risky(episode) : 100),
    [1, 2],
  );
  expect((await race.search([0, 0], ROUGH, CAREFUL))[0]).toEqual([0, 0]);
});

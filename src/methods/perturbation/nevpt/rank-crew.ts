import type { Team } from "../../../parallel/team.js";
import type { Crew } from "./crew.js";
import type { Briefing, Outcome, Task } from "./tasks.js";

/** Each rank then gets its tasks. */
export interface PiecesRequest {
  readonly kind: "pieces";
  readonly briefing: Briefing;
  /** How many a rank has the memory to work on at once. */
  readonly workers: number;
}

interface Report {
  readonly index: number;
  readonly outcome: Outcome;
}

/** Neighbouring tasks cost about the same, so they are dealt round. Each rank hands its lot to a crew of its own. */
export function rankCrew(team: Team, own: Crew, workers: number): Crew {
  return (briefing, tasks, receive) => {
    const lots = Array.from({ length: team.size }, (_, rank) => tasks.filter((_, index) => index % team.size === rank));
    team.announce({ kind: "pieces", briefing, workers } satisfies PiecesRequest);
    for (let rank = 1; rank < team.size; rank++) team.send(rank, lots[rank]);
    return team.collect(
      own(briefing, lots[0], (position, outcome) => receive(position * team.size, outcome)),
      lots.map((lot, rank) => (rank === 0 ? 0 : lot.length)),
      (report) => receive((report as Report).index, (report as Report).outcome),
    );
  };
}

export async function answerPieces(team: Team, { briefing }: PiecesRequest, own: Crew): Promise<void> {
  const deliver = (position: number, outcome: Outcome): void =>
    team.send(0, { index: position * team.size + team.index, outcome } satisfies Report);
  await team.complete(own(briefing, team.receive(0) as Task[], deliver));
}

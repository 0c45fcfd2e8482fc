/** What the steps of an infinite model are asked to do. */
import type { EvolutionSettings } from "../../../algorithms/evolution/types.js";
import type { CorrelationRequest } from "../../../algorithms/infinite/correlations.js";
import type { WindowSettings } from "../../../algorithms/infinite/window.js";
import type { Refusal } from "../../input/document.js";
import type { InfiniteSystem } from "../../input/resolved.js";

export interface GroundRequest extends InfiniteSystem {
  readonly correlations: CorrelationRequest;
}

export interface InfiniteEvolutionRequest extends InfiniteSystem {
  readonly evolution: NonNullable<InfiniteSystem["evolution"]>;
  readonly settings: EvolutionSettings;
  readonly correlations: CorrelationRequest;
  readonly window: WindowSettings | undefined;
  readonly refusal: Refusal;
}

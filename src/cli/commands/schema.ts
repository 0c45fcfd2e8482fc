import { jobJsonSchema } from "../../job/input/schema.js";
import { out } from "../terminal.js";

export function schema(): void {
  out.line(JSON.stringify(jobJsonSchema(), null, 2));
}

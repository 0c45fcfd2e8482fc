import { jobJsonSchema } from "../../job/schema.js";
import { out } from "../terminal.js";

export function schema(): void {
  out.line(JSON.stringify(jobJsonSchema(), null, 2));
}

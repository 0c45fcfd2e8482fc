import { tuneV8 } from "../src/cli/v8-settings.js";

// Test files run side by side, so V8 has no idle processors here either.
tuneV8();

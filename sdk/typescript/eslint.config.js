// For all the JavaScript in the repository: make lint-sdk runs eslint at its root, with this file.

import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

const browser = "internal/server/console/assets/**";

export default defineConfig(
  js.configs.recommended,
  { ignores: [browser], languageOptions: { globals: globals.node } },
  { files: [browser], languageOptions: { globals: globals.browser } },
  {
    files: ["**/*.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: { "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }] },
  },
);

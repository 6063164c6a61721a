// Both entry points load this first: in a bundle, any other module would fail less clearly.
if (typeof __filename !== 'string' || !__filename.endsWith('not-bundled.js')) {
  throw new Error(
    'unlinkat has a native addon, so it cannot be bundled. Make it external: with esbuild, ' +
      'pass --external:unlinkat.',
  );
}

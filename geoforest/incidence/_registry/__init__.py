"""From a case registry to counts by village and month."""

"""The EM loop over blocks of hashtags, on an RDD or in memory. Private."""

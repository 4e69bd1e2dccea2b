"""From a correlator to the prepared data that every method takes."""
